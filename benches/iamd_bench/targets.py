"""What iamd must reach, and what it aims for."""

from .calls import Call
from .report import TIMES, Target

AGAINST_KEYSTONE = {
    Call.VALIDATE: Target(TIMES, 50, 100),
    Call.READ: Target(TIMES, 40, 100),
    Call.FIND: Target(TIMES, 50, 100),
    Call.LIST: Target(TIMES, 50, 100),
    Call.MODIFY: Target(TIMES, 30, 100),
    Call.CREATE: Target(TIMES, 30, 100),
}

LOGIN_AGAINST_ARGON = Target("%", 85, 95)
SHARE_OF_PLAIN = Target("%", 70)
SHARE_OF_THE_RATE_WITHOUT_A_LIST = Target("%", 95)
P99_DURING_LOGINS = Target(TIMES, 5, 2, is_ceiling=True)
LARGE_AGAINST_SMALL = Target("%", 70, 90)
IDLE_MEMORY = Target(" MiB", 30, 15, is_ceiling=True)
PEAK_MEMORY = Target(" MiB", 100, 64, is_ceiling=True)
START_AGAINST_KEYSTONE = Target("%", 10, is_ceiling=True)
IMPORT_AGAINST_COPY = Target(TIMES, 5, is_ceiling=True)
# Ten times the rows may cost about ten times as much.
TENFOLD_IMPORT = Target(TIMES, 12, 10, is_ceiling=True)
TENFOLD_APPLY = Target(TIMES, 12, 10, is_ceiling=True)
SANDBOX_RESET = Target(" ms", 100, 20, is_ceiling=True)
