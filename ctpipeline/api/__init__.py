"""The public functions, one file per kind of study. `ctpipeline` itself exports them."""
