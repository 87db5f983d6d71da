"""The controllers' buttons, by what they are for."""

import math
from typing import Any

import xr

from astralview.ui.headset.poses import Hand, Pose

_SIDES = ("left", "right")
_KINDS = {"aim": "POSE_INPUT", "press": "FLOAT_INPUT", "grip": "FLOAT_INPUT", "stick": "VECTOR2F_INPUT"}
BINDINGS = {
    "khr/simple_controller": {"press": "select/click", "grip": "menu/click"},
    "oculus/touch_controller": {"press": "trigger/value", "grip": "squeeze/value", "stick": "thumbstick"},
    "valve/index_controller": {"press": "trigger/value", "grip": "squeeze/value", "stick": "thumbstick"},
    "htc/vive_controller": {"press": "trigger/value", "grip": "squeeze/click", "stick": "trackpad"},
}
_DOWN_AT, _UP_AT = 0.6, 0.4
_PLACED = xr.SpaceLocationFlags.POSITION_VALID_BIT | xr.SpaceLocationFlags.ORIENTATION_VALID_BIT


def pose_of(pose: Any) -> Pose:
    position, turn = pose.position, pose.orientation
    return Pose.of((position.x, position.y, position.z), (turn.x, turn.y, turn.z, turn.w))


def xr_pose(pose: Pose) -> Any:
    """The quaternion comes from whichever of its four parts is largest, which loses no precision."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = pose.rotation.tolist()
    products = [
        [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
        [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
        [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
        [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
    ]
    row = products[max(range(4), key=lambda at: products[at][at])]
    return xr.Posef(xr.Quaternionf(*(each / math.hypot(*row) for each in row)), xr.Vector3f(*pose.position.tolist()))


class Actions:
    def __init__(self, instance: Any, session: Any) -> None:
        self._session, self._down = session, set[tuple[str, int]]()
        self._paths = [xr.string_to_path(instance, f"/user/hand/{side}") for side in _SIDES]
        self._set = xr.create_action_set(instance, xr.ActionSetCreateInfo("astralview", "Astralview"))
        self._actions = {}
        for name, kind in _KINDS.items():
            facts = xr.ActionCreateInfo(name, xr.ActionType[kind], None, self._paths, name.title())
            self._actions[name] = xr.create_action(self._set, facts)
        for profile, inputs in BINDINGS.items():
            bindings = [
                xr.ActionSuggestedBinding(
                    self._actions[name], xr.string_to_path(instance, f"/user/hand/{side}/input/{end}")
                )
                for name, end in (inputs | {"aim": "aim/pose"}).items()
                for side in _SIDES
            ]
            path = xr.string_to_path(instance, f"/interaction_profiles/{profile}")
            xr.suggest_interaction_profile_bindings(
                instance, xr.InteractionProfileSuggestedBinding(path, None, bindings)
            )
        xr.attach_session_action_sets(session, xr.SessionActionSetsAttachInfo(action_sets=[self._set]))
        self._spaces = [
            xr.create_action_space(session, xr.ActionSpaceCreateInfo(self._actions["aim"], path))
            for path in self._paths
        ]
        self._active = xr.ActionsSyncInfo(active_action_sets=[xr.ActiveActionSet(self._set)])

    def _query(self, name: str, side: int) -> Any:
        return xr.ActionStateGetInfo(self._actions[name], self._paths[side])

    def _is_down(self, name: str, side: int) -> bool:
        """With some slack, so that a finger which rests half way does not chatter."""
        amount = xr.get_action_state_float(self._session, self._query(name, side)).current_state
        is_down = amount > (_UP_AT if (name, side) in self._down else _DOWN_AT)
        (self._down.add if is_down else self._down.discard)((name, side))
        return bool(is_down)

    def _hand(self, side: int, room: Any, time: Any) -> Hand | None:
        place = xr.locate_space(self._spaces[side], room, time)
        if place.location_flags & _PLACED != _PLACED:
            return None
        stick = xr.get_action_state_vector2f(self._session, self._query("stick", side)).current_state
        return Hand(pose_of(place.pose), self._is_down("grip", side), self._is_down("press", side), (stick.x, stick.y))

    def hands(self, room: Any, time: Any) -> tuple[Hand | None, Hand | None]:
        try:
            xr.sync_actions(self._session, self._active)
        except xr.SessionNotFocused:
            return None, None
        return self._hand(0, room, time), self._hand(1, room, time)
