"""The words in which labs write headers and outcomes.

Everything here is matched against text as `words` writes it: lower case, without accents, and with
single spaces between words. A word that is missing does no silent harm, because columns are also
judged by their values.
"""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache

from bayes_alt.data.columns import show


class Kind(IntEnum):
    """What a status says of a unit."""

    UNSTATED = 0
    FAILED = 1
    """It failed, and the times say when."""
    EXACT = 2
    LEFT = 3
    INTERVAL = 4
    RIGHT = 5


def words(cell: object) -> str:
    """Write a header or a cell as bare words: ``isFailed`` and ``is_failed`` are ``is failed``."""
    return _words(show(cell).strip())


@lru_cache(maxsize=1024)
def _words(text: str) -> str:
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.replace("º", ""))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    if re.fullmatch(r"-?\d+(\.\d+)?", text):
        return text.removesuffix(".0")
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).casefold()
    return " ".join(re.findall(r"[^\W_]+|[#%]", text)) or text


def _listed(text: str) -> frozenset[str]:
    return frozenset(map(words, text.split(",")))


_FAILED = _listed(
    "f,fail,fails,failed,failure,dead,died,broke,broken,reject,rejected,uncensored,not censored,"
    "ausfall,ausgefallen,defekt,bruch,défaillance,défaillant,panne,en panne,échec,falla,fallo,"
    "fallado,fallido,falló,falha,falhou,guasto,gefaald,отказ,失效,故障"
)
_SURVIVED = _listed(
    "s,c,susp,suspend,suspended,suspension,cens,censor,censored,right censored,right censoring,"
    "survive,survived,survivor,surviving,survival,running,still running,runout,run out,unfailed,"
    "not failed,no fail,no failure,non failure,did not fail,alive,zensiert,rechtszensiert,"
    "überlebt,suspendiert,durchläufer,kein ausfall,nicht ausgefallen,censuré,censurée,suspendu,"
    "survivant,censurado,censurada,suspendido,suspensión,sobrevivió,superviviente,suspensão,"
    "suspenso,censurato,sospeso,gecensureerd,цензурировано,删失,右删失,截尾,未失效,打ち切り,打切り"
)
# These mean a survivor in a status, but other things elsewhere, such as a side or a visual check.
LOOSE_SURVIVOR_WORDS = _listed(
    "right,p,pass,passed,ok,good,working,operating,functional,intact,intakt,removed,withdrawn,"
    "in service,still working,end of test,bestanden,en marche"
)
OUTCOME_WORDS = {
    **dict.fromkeys(_FAILED, Kind.FAILED),
    **dict.fromkeys(_SURVIVED | LOOSE_SURVIVOR_WORDS, Kind.RIGHT),
    **dict.fromkeys(_listed("exact,exact failure,exakt,exacto"), Kind.EXACT),
    **dict.fromkeys(_listed("left,left censored,left censoring,linkszensiert"), Kind.LEFT),
    **dict.fromkeys(
        _listed("interval,interval censored,interval censoring,intervall,intervallzensiert"),
        Kind.INTERVAL,
    ),
}
"""These say what happened, whatever the column is called."""
# Only bounds can confirm these: beside one time, R might be a reject and L a lost unit.
INITIALS = {"e": Kind.EXACT, "l": Kind.LEFT, "i": Kind.INTERVAL, "r": Kind.RIGHT}
ANSWER_WORDS = {
    **dict.fromkeys(_listed("1,yes,y,true,ja,wahr,oui,vrai,sí,sim,verdadero,да,是"), True),
    **dict.fromkeys(_listed("0,no,n,false,nein,falsch,non,faux,não,falso,нет,否"), False),
}
"""These answer the column's own question: "did it fail?" or "was it censored?"."""

TICKS = frozenset(["x", "*", "+", ">", "->", *"\u00d7\u2022\u2192\u221a\u2611\u2713\u2714\u2717"])
"""A mark that means yes in a column whose other cells are blank."""
BLANKS = frozenset(["", "-", "\u2013"])

SURVIVOR_TEXT = re.compile(
    r"(?<!un)censo|censur|zensiert|suspen[ds]|surviv|uberlebt|\brun ?out|\bunfail"
    r"|\b(no|not|non|never|without) fail|\bstill (run|work|oper|going|alive|good|ok)"
)
"""A phrase that tells of a unit that did not fail."""
STOPPED_TEXT = re.compile(
    r"\b(removed|withdrawn|pulled|taken o(ff|ut)|terminated|aborted|discontinued|ongoing|ntf"
    r"|entnommen|abgebrochen|retire|retirado)\b|\b(test (end|stop|comple)|end of|in progress)"
    r"|^(stopped|completed?)$|\b(no|kein|keine) (defe|fault|trouble|problem|damage|fehler|befund)"
)
"""Among failure modes, these too may tell of such a unit."""
SURVIVED_HEADER = re.compile(r"^(?!.*fail).*(surviv|running|run ?out|alive|\bpass(ed)?\b)")
"""Under these, a 1 is more likely a survivor than a failure."""
STATISTIC_TEXT = re.compile(
    r"\b((sub)?totals?|sum|summe|gesamt|average|avg|mean|median|st(d|d ?dev|dev)|mt[tb]f|weibull"
    r"|mittelwert|durchschnitt|moyenne|promedio)\b"
)
"""The label of a result that was calculated from the data."""
RATIO = re.compile(r"\d+ ?(/|of) ?\d+")

STATUS_HEADER = re.compile(
    r"status|censo|censur|fail|suspen|surviv|outcome|run ?out|ausfall|ausgefallen|zensiert|statut"
    r"|\b(r?cens|cnsr|susp|events?|dead|death|died|alive|broken?)\b|^(f ?(or )?[sc]|s ?(or )?f)$"
)
VAGUE_STATUS_HEADER = re.compile(
    r"\b(state|result|observed|running|indicator|zustand|ergebnis|etat|resultat|estado|resultado"
    r"|stato|esito)\b|^(delta|d|c)$|状态|状態|статус"
)
"""These may as well be stresses, so their cells decide."""
MODE_HEADER = re.compile(
    r"\b(modes?|modo|causes?|causa|mechanisms?)\b|ursache|ausfallart|fehlerart"
)
MODES_HEADER = re.compile(r"^(mode|cause)$|\b(fail\w*|root) (mode|cause|mechanism)|\bof failure")
"""These can hold nothing but failure modes."""
ENTRY_HEADER = re.compile(r"trunc|\b(entry|entered|burn ?in|age in|at install|prior (age|hours))\b")
_SURVIVED_STEM = r"cens|susp|surv|run"
REVERSED_HEADER = {
    "event": re.compile(rf"\b1 ({_SURVIVED_STEM}|no\b)|\b0 (fail|yes)"),
    "censored": re.compile(rf"\b1 (fail|no\b)|\b0 ({_SURVIVED_STEM}|yes)"),
}
"""A key in the header that contradicts its name, as in ``Event (1 = censored)``."""

_THINGS = r"(units?|items?|samples?|specimens?|parts?|devices?|pieces?|obs|observations?|cases?)"
_NUMBER_OF = r"(n|no|nr|nb|num|number|#) ?(of )?"
COUNT_HEADER = re.compile(
    r"^(counts?|qty|quantity|multiplicity|n|units|items|pieces|pcs|reps|replicates|group size"
    r"|anzahl|stuck|stuckzahl|menge|haufigkeit|quantite|effectif|cantidad|quantidade|quantita"
    r"|aantal|antal|количество|数量|個数|个数|台数)$"
    rf"|^{_NUMBER_OF}({_THINGS}|in (state|group))$|^{_THINGS} (count|qty|in (state|group))$"
)
COUNT_OR_MEASURE_HEADER = re.compile(r"^(freq|frequency|weights?|wt)$")
"""Statistics programs call a count by these names, which are also those of physical quantities."""
VAGUE_COUNT_HEADER = re.compile(
    rf"\b(counts?|qty|quantity|anzahl)\b|^(number|num|nombre)$|{COUNT_OR_MEASURE_HEADER.pattern}"
    rf"|^{_NUMBER_OF}{_THINGS}\b"
)
"""These may as well be stresses or serial numbers, so their cells decide."""
TESTED_HEADER = re.compile(
    r"\b(sample size|ss|tested|on test|at risk|qty in|(?<!last )inspected)\b"
    r"|stichprobe|pruflinge|gepruft"
)
FAILED_HEADER = re.compile(r"fail|reject|\brej\b|defe[ck]t|ausfall|ausgefallen|defaill|fall[ao]s")
REMOVED_HEADER = re.compile(
    r"remov|withdraw|pulled|surviv|suspen|censo|remaining|\b(pass|passed|good)\b|entnommen"
)
CUMULATIVE_HEADER = re.compile(r"\b[ck]um|a[ck]+umul|running total|累")
LOWER_HEADER = re.compile(
    r"\b(last|previous|prior) (insp|seen|good|ok|check|read|pass)"
    r"|^((time|hours) )?(lower|from)( (time|hours|h|bound|limit))?$"
)
UPPER_HEADER = re.compile(
    r"\bnext (insp|check|read)|^((time|hours) )?upper( (time|hours|h|bound))?$"
)
CODE_HEADER = re.compile(r"\b(code|type|class|bin|location|order|rank|time|indicator|status)\b")
"""These turn a word such as "failure" from a number of units into a fact about one."""

NOTE_HEADER = re.compile(
    r"\b(notes?|comments?|remarks?|description|dates?(?! code)|timestamp|operators?|technician"
    r"|tester|inspector|engineer|datum|prufer|fecha|notas?|remarques?)\b|bemerk|omment[ae]"
)
"""Remarks on a row, which say nothing of its conditions."""
LOT_HEADER = re.compile(r"\b(lot|lote|batch|wafer|spool|date ?code)\b")
"""Where units were made, which cannot change during a test."""
LABEL_HEADER = re.compile(
    rf"{LOT_HEADER.pattern}|\b(id|serial|sn|s n|charge|oven|chamber|rack|board|slot|socket"
    r"|position|side|site|plant|channel|level|step|run|year|week|version|rev|supplier|vendor)\b"
    r"|^(unit|sample|specimen|part|device|dut|group)( (no|nr|number|#))?$|serien"
)
"""Names of units and of their origin, whose numbers count nothing."""
IDENTIFIER_HEADER = re.compile(
    r"^((unit|specimen|part|device|system) )?(id|serial|sn|s n)( (no|number))?$|^(unit|dut)$"
)
"""These name single units."""
MEASURED_HEADER = re.compile(
    r"temp|volt|humid|stress|load|current|pressure|\b[km]?hz\b|%|\bdeg"
    r"|\b(cycles?|rpm|rh|[mk]?g|lbs?|oz|hours?|hrs?)\b|. ([ckf]|[km]?v|ma|[mk]pa|mm|ohms?)$"
)
"""Physical quantities, whose cells are numbers however they are written."""

HUMIDITY_HEADER = re.compile(r"\brh\b|humid")
FREQUENCY_HEADER = re.compile(r"\bfreq|\bcycles (per )?(day|hour|h)\b")

START_HEADERS = (
    *("start", "start time", "starting time", "step start", "step start time", "t start"),
    *("time start", "start hours", "start h", "starts at", "begin", "begin time", "from"),
    *("from time", "beginn", "startzeit", "von", "début", "inicio", "time", "hours"),
)
"""The headers of a profile's start column, the surest first."""
DURATION_HEADERS = (
    *("duration", "durations", "step duration", "step length", "length", "dwell", "dwell time"),
    *("hold time", "dauer", "haltezeit", "durée", "duración", "durata"),
)
SHARE_HEADERS = ("share", "shares", "time share", "share of time", "fraction", "percent", "anteil")
END_HEADER = re.compile(r"^(step |t |time )?(end|ending|ends at|stop|to|until|ende|bis|fin)\b")
