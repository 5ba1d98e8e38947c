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
from .io._averages import read_averages as read_averages
from .io._epochs import make_epochs as make_epochs
from .io._raw import read_raw as read_raw
from .io._timing import Timing as Timing
from .io._timing import measure_timing as measure_timing
from .rejection._amplitude import AmplitudeTest as AmplitudeTest
from .rejection._chain import VEPQualityControl as VEPQualityControl
from .rejection._classifier import RejectingClassifier as RejectingClassifier
from .rejection._clip import ClipTest as ClipTest
from .rejection._kurtosis import KurtosisTest as KurtosisTest
from .rejection._log import QCLog as QCLog
from .rejection._log import read_log as read_log
from .rejection._median import MedianDeviationTest as MedianDeviationTest
from .rejection._non_responsive import NonResponsiveRejector as NonResponsiveRejector
from .rejection._run import QCResult as QCResult
from .rejection._run import run_qc as run_qc
from .rejection._std import StdTest as StdTest
from .response._average import weighted_average as weighted_average
from .response._compare import compare_responses as compare_responses
from .response._denoise import denoised_average as denoised_average
from .response._detect import ResponseTest as ResponseTest
from .response._detect import detect_response as detect_response
from .response._latency import SpectralLatencyEstimator as SpectralLatencyEstimator
from .response._peaks import measure_peaks as measure_peaks
from .response._precision import precision_curve as precision_curve
from .response._precision import trials_needed as trials_needed
from .simulation import simulate_ssvep as simulate_ssvep
from .simulation import simulate_vep as simulate_vep
from .ssvep._baselines import CCASSVEPClassifier as CCASSVEPClassifier
from .ssvep._baselines import ChebyshevSSVEPClassifier as ChebyshevSSVEPClassifier
from .ssvep._baselines import (
    FilterBankCCASSVEPClassifier as FilterBankCCASSVEPClassifier,
)
from .ssvep._baselines import PeriodogramSSVEPClassifier as PeriodogramSSVEPClassifier
from .ssvep._classifier import LMSSSVEPClassifier as LMSSSVEPClassifier
from .ssvep._filter import lms_filter as lms_filter
from .ssvep._itr import information_transfer_rate as information_transfer_rate
from .ssvep._measure import measure_steady_state as measure_steady_state
from .ssvep._online import OnlineSSVEPDecoder as OnlineSSVEPDecoder
from .viz._report import make_report as make_report

__version__: str
