#!/usr/bin/env bash
# Adds the folders of a new stored format: keep.sh VERSION. Those of a released version are never made again.
set -euo pipefail
cd "$(dirname "$0")"
mkdir "$1"
cd "$1"
examples=../../../examples
faults='fault=[{kind="crash", node="E", phase="aggregate", after_frames=3, for_s=0.5},
               {kind="cut", nodes=["A", "B"], phase="offload", for_s=0.5}]'
small=(--set data.overflow=400 --set node.storage=400 --set radio.frame=200)

motewalk run $examples/grid.toml "${small[@]}" --set "${faults//$'\n'/}" --hosts 2 --out brokered
motewalk run $examples/readings.toml --sim --out readings
motewalk run $examples/grid.toml "${small[@]}" --sim --out damaged \
    --set 'fault=[{kind="destroy", node="A", phase="done"}]' || [ $? = 1 ]
for run in brokered readings damaged; do
    motewalk collect $run --out $run/collected || [ $? = 1 ]
    rm -f $run/report.html $run/services/*.log
    sed -i "s|\"/.*/examples/|\"../$examples/|" $run/scenario.toml
done
