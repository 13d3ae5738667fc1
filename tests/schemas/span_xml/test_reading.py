"""What a file's elements become, and what is said of those that become nothing."""

import gzip
import io
import re
import zipfile

import pytest

from schemas.refusals import Refused
from schemas.span_xml import archives, elements
from tests.support import span_xml as x
from tests.support.span_xml import edited, read, sample

IN_W20 = "<cc>W20</cc><currency>PLN</currency>"
FIRST_LEG, LAST_LEG = x.leg("W20", 1, "A"), x.leg("W20", 2, "B")


def by_name(messages, kind="series"):
    return {
        each.get("series", each.get("class")): each for each in messages if each["type"] == kind
    }


def refusal(text, **options):
    with pytest.raises(Refused) as caught:
        read(text, **options)
    return str(caught.value)


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return data.getvalue()


def test_the_shipped_sample_is_the_one_described_here():
    assert x.SAMPLE.read_text() == sample()


def test_a_file_is_one_published_set_with_every_series():
    messages, warnings = read(sample())

    *parts, whole = messages
    assert {each["set"] for each in messages} == {whole["set"]}
    assert (whole["parts"], whole["date"], whole["published"]) == (len(parts), "2027-03-16", True)
    series = by_name(messages)
    assert list(series) == [
        *("FW20-202703", "FW20-202706", "FW20-202709"),
        *("OW20-202706-C-2500", "OW20-202706-P-2400", "OW20-202706-C-3200"),
        *("FW40-202706", "FGOLD-202706"),
    ]
    put = series["OW20-202706-P-2400"]
    assert (put["kind"], put["class"], put["expiry"]) == ("put", "W20", "2027-06-18")
    assert (put["multiplier"], put["delta_scaling"], put["strike"]) == (10, 1, 2400)
    assert by_name(messages, "class")["W20"]["underlying"] == "WIG20"
    assert warnings == []


def test_amounts_are_converted_either_way_and_prices_stay_as_quoted():
    in_pln, in_eur = (by_name(read(sample(), currency=each)[0]) for each in ("PLN", "EUR"))

    gold, index = in_pln["FGOLD-202706"], in_eur["FW20-202706"]
    assert (gold["risk_array"][12], gold["exchange_rate"]) == (150 * 4.25, 4.25)
    assert (gold["reference_price"], gold["multiplier"]) == (2000, 1)
    assert index["risk_array"][12] == pytest.approx(4000 / 4.25)
    assert "no rate from PLN to USD" in refusal(sample(), currency="USD")


def test_period_legs_and_tiers_with_days_become_levels():
    by_period = sample().replace("<tn>1</tn><rs>A", "<pe>202703</pe><rs>A")
    by_period = by_period.replace("<tn>1</tn><rs>B", "<pe>202706</pe><rs>B")
    by_period = by_period.replace("<tLeg><cc>W20</cc><pe>", "<pLeg><cc>W20</cc><pe>")
    by_period = re.sub("(<pLeg>.*?)</tLeg>", r"\1</pLeg>", by_period)

    def levels(text):
        *named, others = by_name(read(text)[0], "span_class")["W20"]["levels"]
        assert others["instruments"] == []
        return [[each for each in it["instruments"] if ".." not in each] for it in named]

    assert levels(by_period) == [["202703"], ["202706"], ["202709"]]
    assert levels(by_period.replace("<pe>202706</pe><rs>", "<pe>20270600</pe><rs>")) == levels(
        by_period
    )
    assert levels(edited("<sPe>202703", "<sPe>20270301")) == [["202703", "202706"], ["202709"]]
    by_day = edited("<pe>202706</pe>", "<pe>202706S0</pe>", edited("<ePe>202706", "<ePe>20270630"))
    assert levels(by_day) == [["202703", "202706", "202706S0"], ["202709"]]
    assert levels(edited("<ePe>202706", "<ePe>202703")) == [["202703"], ["202709"]]


def test_an_option_on_a_future_takes_that_futures_period():
    future = x.tag("undC", exch="GPW", pfId=2, cId=3)
    text = edited("<cvf>10</cvf>\n<opt>", f"<cvf>10</cvf>{future}<opt>").replace("oopPf", "oofPf")

    assert by_name(read(text)[0])["OW20-202706-C-2500"]["period"] == "202709"


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("spotRate", IN_W20, IN_W20 + x.tag("spotRate", r=1, pe=202703, sprd=10, outr=20)),
        ("capAnov", IN_W20, IN_W20 + "<capAnov>1</capAnov>"),
        ("capAnov", "<ec>SAMPLE</ec>", "<ec>SAMPLE</ec><capAnov>true</capAnov>"),
        ("oopDeltaMeth", "<ec>SAMPLE</ec>", "<ec>SAMPLE</ec><oopDeltaMeth>UND</oopDeltaMeth>"),
        ("adjRate", IN_W20, IN_W20 + x.tag("adjRate", r=1, baseR=1, val=1.35)),
        ("dSpread", LAST_LEG, x.leg("W20", 2, "A")),
        ("priceMeth", "<pfCode>FW20</pfCode>", "<pfCode>FW20</pfCode><priceMeth>DISC</priceMeth>"),
        ("val", "<p>2510</p>", "<p>2510</p><val>5</val>"),
        ("surcharge", "<sc>2</sc>", "<sc>2</sc><surcharge>5</surcharge>"),
        ("riskExponent", IN_W20, IN_W20 + "<riskExponent>1</riskExponent>"),
        ("wfprMeth", IN_W20, IN_W20 + "<wfprMeth>SCANRANGE</wfprMeth>"),
        ("applyBasisRisk", "<sc>2</sc>", "<sc>2</sc><applyBasisRisk>1</applyBasisRisk>"),
        ("scanTiers", IN_W20, IN_W20 + x.tag("scanTiers", x.tag("tier", tn=1, ePe=202703))),
        ("liquidityAddOn", IN_W20, IN_W20 + "<liquidityAddOn>5</liquidityAddOn>"),
        ("chargeMeth", "<chargeMeth>F", "<chargeMeth>W"),
        ("rpLeg", LAST_LEG, x.tag("rpLeg", cc="W20", rpNum=1, rs="B", i=1)),
        ("dSpread", LAST_LEG, x.tag("pLeg", cc="W20", pe=202703, rs="B", i=1)),
        ("val", "<o>C</o>", "<o>C</o><val>5</val>"),
        (
            "pairedPoint",
            "<exchange>",
            x.tag("pointDef", x.tag("scanPointDef", point=1, pairedPoint=3)) + "<exchange>",
        ),
    ],
)
def test_what_could_lower_a_margin_refuses_the_file_until_it_is_ignored(name, old, new):
    text = edited(old, new)

    assert f"--ignore-element {name}" in refusal(text)
    _, warnings = read(text, ignored_elements=(name, "dSpread"))
    assert any(each.startswith(f"f.spn: {name}: ") for each in warnings)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("adjRate", IN_W20, IN_W20 + x.tag("adjRate", r=2, baseR=1, val=1.35)),
        ("isNetMargin", "<ec>SAMPLE</ec>", "<ec>SAMPLE</ec><isNetMargin>0</isNetMargin>"),
        ("ra", x.risk_array(x.linear(4000), 1), x.risk_array([0] * 16, 1)),
        ("somMeth", IN_W20, IN_W20 + "<somMeth>MAX</somMeth>"),
        ("somTiers", "<tn>0</tn>\n<rate>", "<tn>1</tn><ePe>202703</ePe><rate>"),
        ("chargeMeth", "<chargeMeth>W", "<chargeMeth>F"),
        ("sSpread", "<interSpreads>", "<interSpreads>" + x.tag("sSpread", spread=1)),
        (
            "superSpreads",
            "<exchange>",
            x.tag("superSpreads", x.tag("dSpread", spread=1)) + "<exchange>",
        ),
        ("r", "<ra>", x.risk_array(x.linear(1), 1, r=2) + "<ra>"),
        ("ra", x.risk_array(x.linear(4000), 1), ""),
        ("p", "<p>2510</p>", "<p>-5</p>"),
        ("valueMeth", "<pfCode>OW20</pfCode>", "<pfCode>OW20</pfCode><valueMeth>FUT</valueMeth>"),
        ("phyPf", "<p>2500</p></phy>", f"<p>2500</p>{x.risk_array(x.linear(5), 1)}</phy>"),
        ("pfLink", "</exchange>", x.family("cmb", 9, "X", x.tag("cmb", cId=1)) + "</exchange>"),
        ("sc", "<cvf>20</cvf>", "<cvf>20</cvf><sc>3</sc>"),
        ("sc", "<pfCode>OW20</pfCode><sc>1", "<pfCode>OW20</pfCode><sc>0.5"),
    ],
)
def test_what_cannot_lower_a_margin_is_named_in_a_warning(name, old, new):
    _, warnings = read(edited(old, new))

    assert any(each.startswith(f"f.spn: {name}: ") for each in warnings), warnings


def test_a_credit_for_part_of_a_class_is_named_and_not_given():
    text = edited(IN_W20, IN_W20 + x.tag("interTiers", x.tag("tier", tn=1, ePe=202703)))
    messages, warnings = read(edited("<tn>0</tn><rs>A", "<tn>1</tn><rs>A", text))

    assert messages[-2]["credits"] == []
    assert any("interSpreads: a credit is given only between" in each for each in warnings)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<p>2510</p>", "<p>2510,5</p>", "line 13, p: expected a number, got '2510,5'"),
        ("<p>2510</p>", "<p>NaN</p>", "p: expected a number"),
        ("<p>2510</p>", "", "fut: it has no p"),
        ("<p>2510</p>", "<p>2510</p><p>2</p>", "p: given twice"),
        ("<a>0.00</a>", "", "ra: it has 15 scenarios, not 16"),
        ("<d>1.0000</d>", "", "ra: it has no d"),
        ("<ra><r>1", "<ra><r>2", "it has no ra for rate 1"),
        ("<cvf>20</cvf>", "<cvf>0</cvf>", "has a contract value factor"),
        ("<setlDate>20270319</setlDate>", "", "fut: it has no setlDate"),
        ("20270319", "20271319", "setlDate: expected a date"),
        ("<pe>202709</pe>", "<pe>202706</pe>", "FW20-202706 would also be the series on line"),
        ("<tn>2</tn><rs>", "<tn>7</tn><rs>", "W20 has no tier 7"),
        ("<tn>2</tn><sPe>", "<tn>1</tn><sPe>", "W20 has more than one tier 1"),
        ("<sPe>202709", "<sPe>202901", "it ends in 202812, before it begins"),
        ("<sPe>202709", "<sPe>2027-09", "sPe: expected a period"),
        ("<cc>W40</cc><tn>", "<cc>W41</cc><tn>", "the file has no class W41"),
        ("<cc>W40</cc>", "<cc>W20</cc>", "W20 is also on line"),
        ("<val>0.4</val>", "<val>40</val>", "span_credits: credits[0].rate"),
        ("<pfId>6</pfId>", "<pfId>66</pfId>", "the file has no family FGOLD"),
        ("<factor>4.25", "<factor>0", "must be positive"),
        ("4.00", "3.00", "only format 4.00 is read"),
        ("</pointInTime>", "</pointInTime>" + x.tag("pointInTime", date=1), "given twice"),
        ("</spanFile>", "", "the file is cut short"),
        ("</fut>", "</opt>", "mismatched tag"),
        ('encoding="UTF-8"', 'encoding="klingon"', "its encoding cannot be read"),
    ],
)
def test_a_fault_refuses_the_whole_file_and_says_where(old, new, cause):
    said = refusal(edited(old, new))

    assert said.startswith("f.spn")
    assert cause in said


def test_a_file_with_no_series_is_refused():
    assert "lists no future or option" in refusal(x.document([], []))


def test_every_wrapping_and_encoding_gives_the_same_parameters():
    text = edited("WIG20", "Łódź")
    forms = [
        zipped(**{"readme.txt": "Hello", "a/RPNJE.ZRS": text}),
        gzip.compress(text.encode()),
        b"\xef\xbb\xbf" + text.replace("\n", "\r\n").encode(),
        b"\n " + text.encode(),
        text.replace("UTF-8", "UTF-16").encode("utf-16"),
        text.replace("UTF-8", "windows-1250").encode("cp1250"),
    ]

    def unnamed(data, **options):
        return [each | {"set": None} for each in read(data, **options)[0]]

    assert [unnamed(each) for each in forms] == [unnamed(text)] * len(forms)
    assert "--encoding" in refusal(text.encode("cp1250"))
    assert unnamed(text.encode("cp1250"), encoding="cp1250") == unnamed(text)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c"><!ENTITY d "&b;&b;">]><spanFile>&d;</spanFile>', "DOCTYPE"),
        ('<!DOCTYPE a [<!ENTITY b SYSTEM "other.xml">]><spanFile>&b;</spanFile>', "DOCTYPE"),
        ("<spanFile>" + "<a>" * 100, "nested more than 32 deep"),
        (zipped(a="<spanFile>" + " " * 3_000_000), "bytes between two tags"),
        (gzip.compress(b"<spanFile><!--" + b"x" * 3_000_000), "bytes between two tags"),
        (zipped(a=sample(), b=sample()), "must hold one SPAN XML file; this has a, b"),
        (zipped(a=sample())[:-40], "a damaged or cut archive"),
        (gzip.compress(sample().encode())[:-40], "a damaged or cut archive"),
    ],
    ids=range(8),
)
def test_what_could_exhaust_the_machine_or_is_damaged_is_refused(data, cause):
    assert cause in refusal(data)


def test_sizes_are_bounded_before_and_while_unpacking(monkeypatch):
    monkeypatch.setattr(elements, "MAX_ELEMENTS_HELD", 100)
    assert "over 100 elements besides contracts" in refusal("<spanFile>" + "<a/>" * 200)

    monkeypatch.setattr(archives, "MAX_XML_BYTES", 1000)
    assert "1,000 bytes unpacked" in refusal(zipped(a=sample()))
    assert "1,000 bytes of XML" in refusal(gzip.compress(sample().encode()))
