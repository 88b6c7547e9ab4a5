"""What is too large to be an ECG recording. A file beyond these is refused before it is read."""

from afstream.engine.settings import MIN_FS_HZ
from afstream.errors import AfstreamError

MAX_FILE_FS_HZ = 20_000.0
MAX_DAYS = 120
MAX_FILE_BYTES = 10**12
MAX_LOADED_BYTES = 10**9
MAX_CHANNELS = 1024
MAX_LINE_BYTES = 65_536
MAX_HEADER_BYTES = 4_000_000
MAX_ANNOTATION_BYTES = 32_000_000
MAX_EDF_RECORD_BYTES = 16_000_000
MAX_GAPS = 1_000_000


def check_channels(count: int) -> None:
    if not 0 <= count <= MAX_CHANNELS:
        raise AfstreamError(
            f"it claims {count:,} channels, and the limit is {MAX_CHANNELS:,}. "
            "If it is not damaged, export the ECG leads alone."
        )


def check_rate(fs_hz: float) -> None:
    if not MIN_FS_HZ <= fs_hz <= MAX_FILE_FS_HZ:
        raise AfstreamError(
            f"its sampling rate is {fs_hz:g} Hz, and afstream needs {MIN_FS_HZ:g} to "
            f"{MAX_FILE_FS_HZ:g} Hz. Export the ECG at a rate in that range."
        )


def check_length(length: float, fs_hz: float) -> None:
    days = length / fs_hz / 86_400
    if not days <= MAX_DAYS:
        raise AfstreamError(
            f"it claims to last {days:,.0f} days, and the limit is {MAX_DAYS}. "
            "If it is not damaged, split it into shorter recordings."
        )
    if length <= 0:
        raise AfstreamError("it holds no samples. Copy or export the recording again.")
