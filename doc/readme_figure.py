"""Draw the README's figure: ``python doc/readme_figure.py``."""

from pathlib import Path

import matplotlib.pyplot as plt

import mne_vepqc as vq

epochs = vq.simulate_vep(artifacts=14, faulty_channels={"C3": "noisy"}, random_state=0)
result = vq.run_qc(epochs)
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.4), layout="constrained")
result.log.plot(axes=left, show=False)
vq.viz.plot_response(result.epochs, axes=right, show=False)
figure.savefig(Path(__file__).parent / "_static" / "overview.png", dpi=90)
