_target_: unruly.line
act: behave
