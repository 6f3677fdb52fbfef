awk '$1 * $2 < 2 { print "the section buckles"; exit 3 }
     { area = $1 * $2 + $3; printf "mass = %.12g\nstress = %.12g\n", $4 * area, $5 / area }' deck
