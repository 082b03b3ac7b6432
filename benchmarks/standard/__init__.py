"""607 problems of CUTEst and NIST's 27 certified fits, read from S2MPJ; see ../README.md."""
