"""Everything a run would do: the chosen papers and studies, their jobs, and the reports."""

from firmfin.pipeline.jobs import Job
from firmfin.pipeline.planning.manuscript import manuscript_jobs
from firmfin.pipeline.planning.selection import (
    Analysis,
    Request,
    Selection,
    about_paper,
    about_study,
    environment_overrides,
    template_files,
    whole_outputs,
)
from firmfin.pipeline.planning.summaries import summary_jobs

__all__ = [
    "Analysis",
    "Plan",
    "Request",
    "about_paper",
    "about_study",
    "environment_overrides",
    "template_files",
    "whole_outputs",
]


class Plan(Selection):
    def jobs(self) -> dict[str, Job]:
        """The analyses' jobs, and those that report on them."""
        return self.analysis_jobs() | {
            job.id: job for job in (*summary_jobs(self), *manuscript_jobs(self))
        }
