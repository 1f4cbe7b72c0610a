"""Valid inequalities for link activation, and their separation.

To add a family of cuts to M2, start at `families`. In the order of reading:

    families       the list of the families that M2 separates, and what a separator must provide
    covers         minimum covers, lifted at a node; they alone make M2 exact
    cliques        links that conflict in pairs
    group_covers   covers whose members are cliques
    selection      buffers for a kernel's rows, and the choice of the most violated ones

The rest are not separated from an LP solution:

    conflicts      the conflict graph, and cliques that cover its edges
    ranks          bounds that the search has proved, as rows
    rule_covers    cuts against a set that breaks a required link or a side constraint
    cut            the public class `Cut`, in which a user's separator states an inequality
"""
