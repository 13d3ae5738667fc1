"""Writes SPAN XML. All its values are invented. Run it to write the shipped sample again."""

import io
import json
from math import log
from statistics import NormalDist

from schemas.span_xml import archives
from schemas.span_xml.parameter_set import SpanOptions, read_span_file
from tests.support.process import ROOT

SAMPLE = ROOT / "examples/RPNJE.ZRS"
THIRDS = [0, 0, 1, 1, -1, -1, 2, 2, -2, -2, 3, 3, -3, -3, 9, -9]
WEIGHTS = [1] * 14 + [0.32] * 2


def tag(name, /, *children, **leaves):
    """Leaves come first. One that is None is left out."""
    inner = [f"<{key}>{value}</{key}>" for key, value in leaves.items() if value is not None]
    parts = ["".join(inner), *children]
    return f"<{name}>" + "\n".join(filter(None, parts)) + f"</{name}>"


def risk_array(losses, delta, r=1):
    values = "".join(f"<a>{round(each, 2) + 0.0:.2f}</a>" for each in losses)
    return f"<ra><r>{r}</r>{values}<d>{delta:.4f}</d></ra>"


def linear(scan_range):
    return [
        -scan_range * thirds / 3 * weight for thirds, weight in zip(THIRDS, WEIGHTS, strict=True)
    ]


def future(number, date, price, cvf, scan_range, **leaves):
    terms = {"cId": number, "pe": date[:6], "setlDate": date, "p": price, "cvf": cvf} | leaves
    return tag("fut", risk_array(linear(scan_range), 1), **terms)


def option(number, kind, strike, spot=2500, cvf=10, years=0.25, volatility=0.2):
    """Under Black-Scholes with no interest, a scan range of 8% and 5 points of volatility."""
    sign = 1 if kind == "C" else -1

    def priced(spot, volatility):
        width = volatility * years**0.5
        first = log(spot / strike) / width + width / 2
        delta = sign * NormalDist().cdf(sign * first)
        return spot * delta - sign * strike * NormalDist().cdf(sign * (first - width)), delta

    price, delta = priced(spot, volatility)
    shifts = [0.05, -0.05] * 7 + [0, 0]
    losses = [
        (price - priced(spot * (1 + 0.08 * thirds / 3), volatility + shift)[0]) * cvf * weight
        for thirds, shift, weight in zip(THIRDS, shifts, WEIGHTS, strict=True)
    ]
    terms = {"cId": number, "o": kind, "k": strike, "p": f"{price:.2f}", "v": volatility}
    return tag("opt", risk_array(losses, delta), **terms)


def family(kind, number, code, *children, currency="PLN", **leaves):
    return tag(f"{kind}Pf", *children, pfId=number, pfCode=code, currency=currency, **leaves)


def underlying(number, code, price):
    return family("phy", number, code, tag("phy", cId=1, p=price))


def link(number, code, sc=1):
    return tag("pfLink", exch="GPW", pfId=number, pfCode=code, sc=sc)


def rate(value):
    return tag("rate", r=1, val=value)


def leg(name, tier, side, deltas=1):
    return tag("tLeg", cc=name, tn=tier, rs=side, i=deltas)


def spread(priority, method, value, *legs):
    return tag("dSpread", rate(value), *legs, spread=priority, chargeMeth=method)


def document(families, classes, credits=(), date="20270316"):
    clearing_org = tag(
        "clearingOrg",
        tag("curConv", fromCur="EUR", toCur="PLN", factor=4.25),
        tag("exchange", *families, exch="GPW"),
        *classes,
        tag("interSpreads", *credits),
        ec="SAMPLE",
    )
    moment = tag("pointInTime", clearing_org, date=date, isSetl=1)
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<!-- Every value here is invented. -->\n'
    return head + tag("spanFile", moment, fileFormat="4.00") + "\n"


def sample(date="20270316"):
    options = [option(*each) for each in ((1, "C", 2500), (2, "P", 2400), (3, "C", 3200))]
    families = [
        underlying(1, "WIG20", 2500),
        family(
            "fut",
            2,
            "FW20",
            future(1, "20270319", 2500, 20, 4000),
            future(2, "20270618", 2510, 20, 4000),
            future(3, "20270917", 2520, 20, 4200),
        ),
        family("oop", 3, "OW20", tag("series", *options, pe=202706, setlDate=20270618, cvf=10)),
        underlying(4, "mWIG40", 6000),
        family("fut", 5, "FW40", future(1, "20270618", 6000, 10, 5400)),
        family("fut", 6, "FGOLD", future(1, "20270618", 2000, 1, 150), currency="EUR"),
    ]
    tiers = tag("tier", tn=1, sPe=202703, ePe=202706), tag("tier", tn=2, sPe=202709, ePe=202812)
    w20 = tag(
        "ccDef",
        link(1, "WIG20"),
        link(2, "FW20", sc=2),
        link(3, "OW20"),
        tag("intraTiers", *tiers),
        tag("somTiers", tag("tier", rate(100), tn=0)),
        spread(1, "F", 150, leg("W20", 1, "A"), leg("W20", 1, "B")),
        spread(2, "F", 250, leg("W20", 1, "A"), leg("W20", 2, "B")),
        cc="W20",
        currency="PLN",
    )
    classes = [
        w20,
        tag("ccDef", link(4, "mWIG40"), link(5, "FW40"), cc="W40", currency="PLN"),
        tag("ccDef", link(6, "FGOLD"), cc="GOLD", currency="EUR"),
    ]
    credit = spread(1, "W", 0.4, leg("W20", 0, "A", 3), leg("W40", 0, "B"))
    return document(families, classes, [credit], date)


def large(series_count, class_count, date="20270316"):
    """Each class has one future, and options that differ only in strike."""
    families, classes, listed = [], [], option("{0}", "C", 2500).replace("2500", "{0}", 1)
    for number in range(class_count):
        name, strikes = f"C{number}", range(1, series_count // class_count)
        options = tag("series", *map(listed.format, strikes), pe=202706, setlDate=20270618, cvf=10)
        families += [
            family("fut", 2 * number, name, future(1, "20270618", 2500, 20, 4000)),
            family("oop", 2 * number + 1, name, options),
        ]
        links = link(2 * number, name), link(2 * number + 1, name)
        classes.append(tag("ccDef", *links, cc=name, currency="PLN"))
    return document(families, classes, date=date)


def read(text, **options):
    """Its messages as JSON values, and its warnings."""
    data = text if isinstance(text, bytes) else text.encode()
    chunks = archives.chunks_of(io.BufferedReader(io.BytesIO(data)), "f.spn")
    _, messages, warnings = read_span_file(chunks, "f.spn", SpanOptions(**options))
    return [json.loads(each.raw) for each in messages], warnings


def edited(old, new, text=None):
    """The sample, with the first such text replaced."""
    text = text or sample()
    assert old in text
    return text.replace(old, new, 1)


if __name__ == "__main__":
    SAMPLE.write_text(sample())
