# The public Python API. Type checkers read this file, and so does __init__.py: a line here adds a name.

from model_export.api.analysing_lives import LifeAnalysis as LifeAnalysis
from model_export.api.analysing_lives import lives as lives
from model_export.api.assessing import assess as assess
from model_export.api.evaluating import Evaluation as Evaluation
from model_export.api.evaluating import evaluate as evaluate
from model_export.api.extracting import features as features
from model_export.api.predicting import Prediction as Prediction
from model_export.api.predicting import predict as predict
from model_export.api.training import train as train
from model_export.assessment.records import Assessment as Assessment
from wearline.errors import InputError as InputError
from wearline.estimators.loading import load_model as load_model
from wearline.model.file import save_model as save_model
from wearline.model.model import Model as Model
from wearline.snapshot import Layout as Layout
from wearline.snapshot import Row as Row
from wearline.snapshot import Snapshot as Snapshot
from wearline.sources import Source as Source
from wearline.speed import Speed as Speed
from wearline.statuses import Alarm as Alarm
from wearline.statuses import Basis as Basis
from wearline.statuses import Outcome as Outcome
from wearline.statuses import Stage as Stage
from wearline.statuses import Status as Status
