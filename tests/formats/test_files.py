import pytest

from ctpipeline.errors import StudyWarning
from ctpipeline.formats.files import read_text


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1252", "Ätzen"),
        ("cp1251", "Печь"),
        ("cp1251", "Изделие"),
        ("gbk", "刻蚀"),
        ("gbk", "离子注入"),
        ("cp932", "洗浄"),
        ("cp949", "식각"),
        ("cp950", "黃光"),
    ],
)
def test_a_code_page_is_told_from_one_name_and_the_guess_is_shown(put, page, name):
    text = f"name,tools\n{name},2\nb,1\n"
    with pytest.warns(StudyWarning, match=f"line 2: .*{page}, which gives '{name[0]}"):
        assert read_text(put("tools.csv", text, page)) == text
