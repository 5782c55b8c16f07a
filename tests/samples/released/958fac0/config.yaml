# Settings of port-selector. Any of them may be left out.

# The range that ports are chosen from, both ends included.
portStart: 3000
portEnd: 4000

# How long an unused port stays safe from other directories once the range is full. 0 turns this off.
freezePeriod: 24h

# Forget a port that has not been used for this long. Locked and busy ports are never forgotten.
# allocationTTL: 30d

# Ports that are never chosen automatically.
# excludePorts: [3306, 3500-3510]

# Where every change is recorded, relative to this folder. "" turns the log off.
log: ~/.config/port-selector/port-selector.log
