"""The source of a compression from entries: a few skeleton points stand for each box's far field.

Skeletons that are passed upwards are from Martinsson and Rokhlin (2005) and Ho and Greengard
(2012). Sampling the far field, where those use a proxy surface, is from March, Xiao and Biros
(2015) and Cai, Huang, Chow and Xi (2023).
"""
