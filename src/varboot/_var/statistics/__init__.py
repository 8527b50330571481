"""Statistics: functions of a VAR's parameters, each written once for a stack of them."""
