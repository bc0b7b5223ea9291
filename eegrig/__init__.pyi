from analysis import *  # noqa: F403
from calibration import *  # noqa: F403
from drivers import *  # noqa: F403
from protocols import *  # noqa: F403
from rig import *  # noqa: F403
