"""The Gymnasium environment. Importing this package registers `fqi_battery/Site-v0`."""

import gymnasium

ENV_ID = "fqi_battery/Site-v0"

gymnasium.register(ENV_ID, entry_point="fqi_battery.envs.site_env:SiteEnv")
