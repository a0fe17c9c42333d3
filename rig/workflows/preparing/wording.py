"""Labels and help for the tables of a test file that are the same for every method."""

from rig.messages import term

CONTROL = {
    "channel": (term("Controlled channel"), term("The channel that the targets are on.")),
    "rate": (term("Rate"), term("For every stage that has none of its own.")),
    "break_drop": (
        term("Loss that is a break"),
        term("A sudden loss of this share of the load ends the test."),
    ),
    "break_above": (
        term("No break below"),
        term("A fall from a lower load is bedding in. If empty, 2 % of the rig's capacity."),
    ),
    "crack_drop": (term("Loss that is a crack"), term("A sudden loss of this share is marked on the curve.")),
    "slip_within": (
        term("Longest slip"),
        term("How far a push goes on after a fall, to see if it recovers."),
    ),
    "reset_gauges": (term("Gauges will be re-set"), term("Targets may then lie beyond their travel.")),
    "gearing": (term("Change per mm of ram"), term("Such as 1/400, for a lever of 400 mm.")),
    "drop": (term("Fall of load"), term("A slow fall to this share of the peak is failure.")),
    "finish_after": (term("Finish after a rest of"), term("Only when nobody attends the test.")),
}
DERIVED = {
    "name": (term("Name"), ""),
    "expression": (term("Expression"), term("Such as (dt1 - dt2) / 400 mm, or mean(dt1, dt2).")),
    "unit": (term("Unit"), ""),
}
PAIR = {
    "load": (
        term("Main curve: vertical axis"),
        term("A force or a moment. Safety stays with the load cell."),
    ),
    "displacement": (term("Main curve: horizontal axis"), term("A length or an angle.")),
}
LIMIT = {
    "channel": (term("Channel"), ""),
    "min": (term("Not below"), ""),
    "max": (term("Not above"), ""),
    "action": (term("When it is passed"), ""),
}
ACTIONS = {
    "warn": term("Warn"),
    "hold": term("Hold the test"),
    "unload": term("Unload"),
    "stop": term("Stop"),
}
SIMULATION = {
    "strength": (term("Factor on its strength"), ""),
    "stiffness": (term("Factor on its stiffness"), ""),
    "peak_load": (term("Peak load"), ""),
    "peak_displacement": (term("Displacement at the peak"), ""),
    "brittle": (term("Brittle"), ""),
    "bow": (term("Initial bow"), ""),
}
