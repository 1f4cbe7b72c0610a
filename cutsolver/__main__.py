from cutsolver.cli import program

program()
