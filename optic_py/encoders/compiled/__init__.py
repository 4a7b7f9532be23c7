"""The methods `dnnf` and `bdmc`: encodings of compiled circuits."""
