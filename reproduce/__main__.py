"""`make reproduce`, or `make reproduce ONLY="luo huang"`."""

import sys
import warnings

from reproduce import burr_x, huang, li_dohi_okamura, luo, zang_pi

PAPERS = {
    "li-dohi-okamura": li_dohi_okamura,
    "luo": luo,
    "huang": huang,
    "zang-pi": zang_pi,
    "burr-x": burr_x,
}

if unknown := set(sys.argv[1:]) - set(PAPERS):
    sys.exit(f"No paper is named {', '.join(sorted(unknown))}. There are: {', '.join(PAPERS)}.")
print("Each cell is the paper's figure, then ours.")
warnings.simplefilter("ignore", UserWarning)
for name in sys.argv[1:] or PAPERS:
    PAPERS[name].main()
