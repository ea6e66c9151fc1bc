"""What iamd must reach, and what it aims for."""

from .calls import Call
from .report import TIMES, Target

AGAINST_KEYSTONE = {
    Call.VALIDATE: Target(TIMES, 100, 200),
    Call.READ: Target(TIMES, 80, 200),
    Call.FIND: Target(TIMES, 100, 300),
    Call.LIST: Target(TIMES, 50, 100),
    Call.MODIFY: Target(TIMES, 80, 150),
    Call.CREATE: Target(TIMES, 60, 150),
}
AGAINST_RUST_KEYSTONE = {Call.MODIFY: Target(TIMES, 25, 50), Call.CREATE: Target(TIMES, 20, 50)}
ROUND_TRIPS = {
    Call.VALIDATE: Target("", 1, is_ceiling=True),
    Call.READ: Target("", 2, is_ceiling=True),
    Call.MODIFY: Target("", 2, is_ceiling=True),
}

REALISTIC_READ = Target("%", 70, 90)
HELP_DESK_MODIFY = Target("%", 80, 90)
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
