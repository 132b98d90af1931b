"""ICES DATRAS exchange data. `reader` builds on the layout in `exchange`, on `raising` and on `swept_area`."""
