"""Every tuned constant of the judgement. docs/day-one.md gives the rules that they serve.

They were chosen on the public data of docs/accuracy.md. `python -m tests.bench.tuning` changes each in turn, and
shows that a test then fails.
"""

# Whether the machine runs.
LOUDEST_REST_G = 0.025  # no sensor fit for the job reads more at a standstill
LOUDEST_REST_MM_S = 0.5
SURE_REST_MM_S = 0.15
MOST_REST_AMPS = 1.0  # that a current sensor reads with its motor off
REST_MARGIN = 2.0  # a machine is idle up to this many times what it reads at rest
STOP_RATIO = 3.0  # the least ratio of running to rest
STOP_RATIO_WITHOUT_UNIT = 10.0
STOPPED_SPEED_SHARE = 0.02  # of the highest speed
TRACKING_STEP = 1.02  # a level that moves this much toward each reading settles at their median
NOISE_EVEN_WITHIN = 1.6  # how much the frequency bands of a sensor's own noise differ

# Starts, stops and dead sensors.
RUN_UP_S = 120.0
COAST_DOWN_S = 30.0
FROZEN_ROWS = 24  # in a row, with no change at all

# How long something must last to be believed, and to be over.
VOTES = 3  # of the last VOTERS
VOTERS = 5
CALM_OBSERVATIONS = 10
CALM_HOURS = 24.0  # of running
LIMIT_HELD_HOURS = 8.0
ZONE_HELD_HOURS = 72.0  # velocity follows the load, which may come round only every few days
HOURS_WITHOUT_A_CLOCK = 0.25  # that an observation counts for, where age is no time

# The baseline.
WINDOW_HOURS = 2.0  # of smoothing, where there is a calendar
WINDOW_SLOTS = 12
YOUTH = 4  # a baseline is young for this many times as long as it had to learn

# How far a signal must stand above its ceiling.
WATCH_RATIO = 1.5
PLAN_RATIO = 1.8
ACT_RATIO = 2.6
WEAK_WEIGHT = 0.5  # weaker evidence counts as the square root of its rise
CURRENT_WEIGHT = 2.0
DEGREES_PER_STEP = 15.0  # a temperature's rise that counts as much as e times the vibration
WEIGHT_WITHOUT_AMBIENT = 1 / 3  # of a temperature, which then follows the weather unseen
SENSITIVITY_STEP = 1.5  # between low, normal and high

# The remaining life. wearline/model/passage.py has the rest, which trained models rely on.
PRIOR_OBSERVATIONS = 10  # how slow a rise is taken to be before it has shown its pace
PRIOR_HOURS = 72.0  # the same, where there is a calendar
APART_RATIO = 2.0  # a signal that has risen this much more than the overall level has a forecast of its own
CLEAR_STEP = 1.1
STALL_PATIENCE = 2.0  # it has stalled once it makes no such step in the time that its pace gave for this much rise
LONGEST_UNWATCHED_HOURS = 720.0  # of running, until a stalled rise is to be looked at again

# What is expected of an operating point before it has been met. The doubts are standard deviations.
NEAR_POINTS = 0.1  # the share by which two speeds or loads may differ and still behave alike
SLOPE_DOUBT = 1.0  # of the power of the speed that vibration follows
RESONANCE_DOUBT = 0.3  # of the logarithm of vibration, around that law
WARMING_HOURS = 8.0  # in which a machine's temperature follows its causes
