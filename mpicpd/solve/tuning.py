"""The tuned numbers that decide who gets the time. None of them can change an answer.

`scripts/benchmark published` measures the effect of a change, and MPICPD_DEBUG=1 logs each choice.
Times are in seconds. A unit of work takes about a nanosecond.
"""

# The rule, in portfolio.py.
LOYALTY = 0.8  # scales the price of the bid in hand, since a change may evict what it has built
FAR_DEARER = 1e3  # so many times the lowest price is not worth even an idle process

# A doubt is how many times the seconds that some work has had it is still taken to need. A fee is
# the seconds that it is taken to have had at its start.
TABLE_DOUBT = 6.0  # so a tree begins once the table has had a sixth of the tree's forecast
FEE_PER_BIT = 1e-4  # of the tensor, for a table or a lone tree
CIRCUIT_DOUBT = 1.0  # of the tree of a symmetric rank
RIVAL_DOUBT = 3 * TABLE_DOUBT  # of the tables on the other axes
RIVAL_FEE = 3.0
RIVAL_FEE_PER_ENTRY = 3e-4

FINDER_DOUBT = 12.0
ODDS_POWER = 3  # of the odds against a yes, which scale that doubt if they are below 1
ODDS_STEPS = 2  # are added to both distances, since small ones say little
FINDER_PATIENCE = 0.2  # past this and their last success, it grows with the root of their time
FINDER_DOUBTS = (0.5, 60.0)  # the least and the most

# The head start and the cheap bounds come once, and stand in line behind quicker trees.
HEAD_START = 0.1  # of the finders
HEAD_START_PRICE, CHEAP_BOUNDS_PRICE = 0.15, 0.18

CODE_PRICE = 24.0  # times the length of the next search for a code
FIRST_CODE = 0.4  # the length of the first
CODE_GROWTH = 4

# A tree's price before it has been sampled.
SECONDS_PER_NODE = 2e-8
USUAL_PRUNING = 4  # one child in so many is taken to live
USUAL_SYMMETRY = 30  # by which a tree that is too small to sample is taken to shrink
BEST_PRUNING = 1e18  # symmetries and pruners are taken to gain no more than this factor
PLAN_DOUBT = 60.0  # times the seconds that the plan would take
PLAN_SECONDS = 0.001
PLAN_SECONDS_PER_BYTE = 2e-9
HOPELESS = 1e9
ENDLESS_TEST = 44  # bits; a node of a streamed tree that lists so many vectors never ends

# A plan's own effort.
GROUP_SHARE, GROUP_SECONDS = 0.2, (0.004, 0.5)  # of the guess, within these limits
SAMPLES_PER_PRICE = 20  # that the time for a price is cut into
WORTH_SAMPLING = 2.0  # a tree that is guessed to take less is walked at once
PRICING_SHARE, PRICING_SECONDS = 1e-4, 0.004
RIVAL_PRICING_SHARE, RIVAL_PRICING_SECONDS = 0.02, 0.2  # for each other axis of the same length
RIVAL_ADVANTAGE = 2  # that such an axis must show, since samples are noisy
SAMPLE_WORK = (2e7, 2e8)  # for a sample of a quick plan and of a thorough one, if a table waits
UNSAMPLED_PRICE = 1e6  # of a tree whose sample needs more than both

# Forecasts of a tree that is being walked.
SAMPLING_SHARE, SAMPLING_ROOT = 0.04, 0.4  # of the time walked, or times its square root if less
SAMPLING_AFTER = 0.3
LATER_SAMPLE_WORK, SAMPLE_WORK_PER_SECOND = 3e7, 1e8
PROFILE_PATIENCE = 20.0  # times that work, since the first nodes of a tree of profiles are dear
FAILED_SAMPLE_DOUBT = 100.0
LEAST_SPREAD, SPREAD_PER_ERROR = 1.1, 2  # of the range that is shown

# The first try, and the arguments.
FIRST_TRY_WORK = 4e5
CHEAP_BOUNDS_WORK, CHEAP_BOUNDS_SECONDS, CHEAP_BOUNDS_SECONDS_PER_ENTRY = 1e8, 0.3, 1e-6
LONGEST_ALONE = (
    0.2  # a border or symmetric rank of a batch that needs more is shared among the processes
)

# The finders.
FIRST_CONSTRUCTION, LONGEST_CONSTRUCTION = 1e7, 3e9  # work, for each of its steps
CONSTRUCTION_GROWTH = 4
CONSTRUCTION_PER_SECOND = 1e7  # that the finders have had
LARGEST_DIVE = 8 << 20  # bytes of points

# A table's group, and its rounds.
FIRST_SURVEY, LONGEST_SURVEY, SURVEY_GROWTH = 0.15, 30.0, 4
FIRST_ROUND, ROUND_GROWTH = 3e6, 3.0  # work, for each dimension
ROUNDS_AHEAD = 2  # that small spaces may be; one more for each ROUND_GROWTH times the processes
LEAST_SHARE = 1e5
EVEN_PART = 0.2  # of a dimension's work, which ignores the demand
TOP_SHARE = 4.0  # the whole tensor gets the work of so many dimensions
WORTH_ANOTHER_TRY = 1.5  # times the work that an entry was last offered
WEIGHING_PART, LONGEST_WEIGHING = 0.2, 2e9
# An attempt can't be checkpointed. It gets a part of its entry's share, within these limits, and
# the rest goes to a tree that all processes walk.
ATTEMPT_PART, WHOLE_ATTEMPT, LONGEST_ATTEMPT = 1 / 30, 5e8, 2e10
USED_PART = 0.5  # of the work on offer, until that has been measured
WORTH_REPLACING = 3  # a tree is dropped for one that is so many times cheaper than its remainder
RENEWED_PART = 0.15  # of its share; a resting tree that has had less begins again on a better table
WORTH_WALKING = 2  # a tree rests while it needs over so many times its entry's share

# The time limit of `bounds`.
LONGEST_ARGUMENT = 2  # its arguments get CHEAP_BOUNDS_WORK for each second, up to so many
WORTH_A_GROUP, GROUP_PART = 1.0, 0.05  # past that limit, the symmetry finder gets this part of it
CLOSING_PART, LONGEST_CLOSING = 0.1, 1.0  # that is kept for handing in and saving
USED_AT_MOST = 0.9  # of it, when a stopped run resumes
BATCH_PART = 0.7  # that the tensors of a batch share

# `border` without an exponent. Each H gets so many times less time than the one before it.
EXPONENT_DOUBT, EXPONENT_FEE = 2.0, 0.05

# An estimate.
ESTIMATE_SECONDS = 10.0
SAMPLING_PART = 0.15  # of its time; the job itself has the rest
CONTENDER = 10  # a forecast is the job's if no method without one is so many times cheaper
