# The paper's block nullification, with direct recovery.
name: bn
