"""The result folder, and what is made from it: summary, report and annotations."""
