# The public names. Editors and mypy read this file, and so does __init__.py, to import on demand.
from firmfin.data.attrition import Attrition as Attrition
from firmfin.data.cleaning import panel_difference as panel_difference
from firmfin.data.cleaning import panel_lag as panel_lag
from firmfin.data.cleaning import standardize as standardize
from firmfin.data.cleaning import to_months as to_months
from firmfin.data.cleaning import trim as trim
from firmfin.data.cleaning import winsorize as winsorize
from firmfin.data.joins import merge as merge
from firmfin.data.ratings import best_rating as best_rating
from firmfin.data.ratings import rating_notch as rating_notch
from firmfin.data.reading import read_table as read_table
from firmfin.data.steps import apply_steps as apply_steps
from firmfin.errors import ConvergenceError as ConvergenceError
from firmfin.errors import ConvergenceWarning as ConvergenceWarning
from firmfin.errors import FirmfinError as FirmfinError
from firmfin.errors import FirmfinWarning as FirmfinWarning
from firmfin.errors import InputError as InputError
from firmfin.estimators.cce_probit import cce_probit as cce_probit
from firmfin.estimators.dynamic_gmm import dynamic_gmm as dynamic_gmm
from firmfin.estimators.fixed_effects import fixed_effects as fixed_effects
from firmfin.estimators.investment_model import solve_investment_model as solve_investment_model
from firmfin.estimators.ordinal_rd import ordered_probit as ordered_probit
from firmfin.estimators.ordinal_rd import ordinal_rd as ordinal_rd
from firmfin.estimators.ordinal_rd import search_window as search_window
from firmfin.estimators.ordinal_rd import standardized_bias as standardized_bias
from firmfin.estimators.ordinal_rd import weighted_effect as weighted_effect
from firmfin.estimators.panel_quantile import panel_quantile as panel_quantile
from firmfin.estimators.panel_threshold import panel_threshold as panel_threshold
from firmfin.estimators.pstr import pstr as pstr
from firmfin.estimators.pstr import pstr_cycle as pstr_cycle
from firmfin.estimators.pstr import pstr_homogeneity as pstr_homogeneity
from firmfin.estimators.regress import equal_slopes as equal_slopes
from firmfin.estimators.regress import regress as regress
from firmfin.pipeline.files import snakefile as snakefile
from firmfin.reporting.library import regression_table as regression_table

__version__: str
