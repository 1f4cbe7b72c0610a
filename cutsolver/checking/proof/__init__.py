"""The checker of certificates, and why a certificate of link activation is sound.

docs/certificates.md gives the formats. The modules, in the order in which to read them:

- `document.py`: the content of a certificate, with each number checked for its range.
- `links.py`: budgets, loads, dominance and whole values, all rounded to the safe side.
- `claims.py`: the search that proves the peaks and reserves of one part again.
- `whole.py`: puts these together, for link activation on one channel.
- `channels.py`, `schedules.py`: reduce a bound over channels, or on a schedule, to prices and
  certificates of link activation.
- `cells.py`: an argument of its own for broadcasts and table rates, over the items of `signals.py`
  and the search of `ranks.py`.

Terms. A certificate divides the links into *parts*, and a part is an ordered list of *items*. An
item is some links of one sender, its *lanes*, so at most one of them is on. A set *starts at* its
first item. A link's *value* is its weight as a whole number of the certificate's unit. An item's
*peak* is a claim: no feasible set of its part that starts at it has a higher value.

Budgets and loads. A link fails if it hears more than its *budget*, signal / threshold - noise,
with each operation rounded up. An item's *load* on a lane of another item is the share of that
budget which it takes, rounded down to a multiple of 2^-30. The load is over 1, a *kill*, if the
item's sender is an end of the lane, or if all its lanes end at the lane's receiver. If one item
kills every lane of another, the two are never on together, so the second kills the first's too.
Hence in a feasible set each link bears loads of at most 1.

Dominance. A link that works alone and has a positive weight is in one item, or is dominated by
a link b of an item. Then b has the same sender and is as heavy; each sender that the link could
bear takes no larger a share of b's budget, now rounded down; and no other link to b's receiver
can work beside b. So b can take its place in any feasible set.

Parts. A feasible set splits into one for each part. So its value is at most the sum of each
part's highest peak. That sum, times the greatest ratio of weight to value, must not exceed
`upper_bound`, in exact arithmetic.

Peaks. Items are checked from the last to the first, so all is known of those that follow. The
*rank* of an item is the highest peak from it on. A depth-first search looks for a set that starts
at the item and has a value over its peak. Suppose that the chosen items fall short by m. The rest
must be a feasible set of value m or more, and if it starts at item k:

- k's peak is at least m; and once the rank is under m, no later item can serve;
- it puts on each lane at least k's reserve for a level up to m, or else k's own load. Lanes that
  cannot bear this are dead for the whole branch, and each chosen item needs a live one;
- the value of the chosen items is at most that of their heaviest live lanes.

Rounding may let a false set through, so the verifier judges each set that the search finds. If its
true value is over the peak, the claim fails.

Reserves. The reserve of item k at a level is a load that every feasible set which starts at k,
and reaches that level, puts on each lane. The checker computes it, so a poor one only costs time.
It runs the same search for that level, and stops each branch once it has `depth` items or reaches
the level. Every such set extends one of these branches, so the least load over them is a reserve.
It is kept for the lanes of the first `width` items.
"""


class Refuted(Exception):
    """A certificate does not prove its bound. The message names the first claim that fails."""
