"""WFDB records, the format of PhysioNet.

They are decoded here: the wfdb package takes half a second and 50 MB to import, and cannot read
part of a record that is cut, has no length or stores differences. It is the tests' oracle.
"""
