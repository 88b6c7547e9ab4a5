"""Formats that a library parses into arrays: NumPy, MATLAB, BIOPAC and DICOM."""
