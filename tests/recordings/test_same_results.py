import dataclasses

import numpy as np
import pytest

from afstream.engine.events import Beat, Minute
from afstream.engine.monitor import Monitor
from afstream.recordings.opening import open_recording
from afstream.simulator import Fibrillation, simulate
from tests.recordings.made import COUNTS_PER_MV, SAVERS, save_edf
