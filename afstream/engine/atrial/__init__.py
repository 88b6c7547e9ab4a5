"""From ECG to SampEn: QRST cancellation, spectra, lead choice, DAF and the main atrial wave."""
