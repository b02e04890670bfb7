"""DQN, Double DQN, DDPG and SAC. Only `agents` and `learner` import torch."""
