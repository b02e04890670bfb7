from fqi_battery.cli import main

main(prog_name="fqi-battery")
