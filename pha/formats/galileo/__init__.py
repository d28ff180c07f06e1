"""Dynamic fault trees as Storm and DFTCalc keep them: Galileo text, and Storm's JSON."""
