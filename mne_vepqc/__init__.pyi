from . import datasets as datasets
from . import viz as viz
from ._protocol import Peak as Peak
from ._protocol import Protocol as Protocol
from ._remarks import Gravity as Gravity
from ._remarks import Remark as Remark
from .exam._examination import Examination as Examination
from .exam._examination import examine_eyes as examine_eyes
from .exam._limits import ReferenceLimits as ReferenceLimits
from .exam._limits import read_limits as read_limits
from .exam._review import Review as Review
from .exam._review import read_review as read_review
from .io._averages import read_averages as read_averages
from .io._raw import read_raw as read_raw
from .preprocessing._epochs import make_epochs as make_epochs
from .preprocessing._timing import Timing as Timing
from .preprocessing._timing import measure_timing as measure_timing
from .rejection._amplitude import AmplitudeTest as AmplitudeTest
from .rejection._classifier import RejectingClassifier as RejectingClassifier
from .rejection._clip import ClipTest as ClipTest
from .rejection._kurtosis import KurtosisTest as KurtosisTest
from .rejection._log import QCLog as QCLog
from .rejection._log import read_log as read_log
from .rejection._median import MedianDeviationTest as MedianDeviationTest
from .rejection._non_responsive import NonResponsiveRejector as NonResponsiveRejector
from .rejection._quality_control import QCResult as QCResult
from .rejection._quality_control import VEPQualityControl as VEPQualityControl
from .rejection._quality_control import run_qc as run_qc
from .rejection._std import StdTest as StdTest
from .report._recording import make_report as make_report
from .response._average import weighted_average as weighted_average
from .response._compare import compare_responses as compare_responses
from .response._delay import Delay as Delay
from .response._delay import measure_delay as measure_delay
from .response._denoise import denoised_average as denoised_average
from .response._detect import ResponseTest as ResponseTest
from .response._detect import detect_response as detect_response
from .response._latency import SpectralLatencyEstimator as SpectralLatencyEstimator
from .response._measurement import measure_peaks as measure_peaks
from .response._precision import precision_curve as precision_curve
from .response._precision import trials_needed as trials_needed
from .simulation import simulate_ssvep as simulate_ssvep
from .simulation import simulate_vep as simulate_vep
from .ssvep._measure import measure_steady_state as measure_steady_state
from .ssvep.decoding._classifiers import CCASSVEPClassifier as CCASSVEPClassifier
from .ssvep.decoding._classifiers import (
    ChebyshevSSVEPClassifier as ChebyshevSSVEPClassifier,
)
from .ssvep.decoding._classifiers import (
    FilterBankCCASSVEPClassifier as FilterBankCCASSVEPClassifier,
)
from .ssvep.decoding._classifiers import LMSSSVEPClassifier as LMSSSVEPClassifier
from .ssvep.decoding._classifiers import (
    PeriodogramSSVEPClassifier as PeriodogramSSVEPClassifier,
)
from .ssvep.decoding._evaluation import (
    information_transfer_rate as information_transfer_rate,
)
from .ssvep.decoding._lms import lms_filter as lms_filter
from .ssvep.decoding._online import OnlineSSVEPDecoder as OnlineSSVEPDecoder

__version__: str
