"""The engine that searches trees for us, behind `Model` and `searched`. It is SCIP."""
