"""A dataset is built like a sample. Its job places the data under data/derived/datasets/."""

from firmfin.pipeline.stages.sample import run

__all__ = ["run"]
