"""What the dialog that opens a recording offers."""

_ENDINGS = "hea edf bdf ecg acq dcm mat npy csv tsv txt gz"
_PATTERNS = " ".join(f"*.{ending}" for ending in f"{_ENDINGS} {_ENDINGS.upper()}".split())

FILE_KINDS = f"Recordings ({_PATTERNS} summary.json);;All files (*)"
