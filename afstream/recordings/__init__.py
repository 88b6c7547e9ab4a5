"""ECG files of every supported format behind one interface."""
