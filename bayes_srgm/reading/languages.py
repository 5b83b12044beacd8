# ruff: noqa: RUF001
"""The words of trackers and failure logs, in the main European and East Asian languages."""

import unicodedata

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januar februar marts april maj juni juli augusti september oktober november desember",
    "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie "
    "decembrie",
    "január február március április május június július augusztus szeptember október november "
    "december",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada "
    "grudnia",
    "ledna února března dubna května června července srpna září října listopadu prosince",
    "tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesäkuuta heinäkuuta elokuuta "
    "syyskuuta lokakuuta marraskuuta joulukuuta",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "січня лютого березня квітня травня червня липня серпня вересня жовтня листопада грудня",
    "一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月",
)
_CONTRACTIONS = {"mrz": 3, "mrt": 3, "jän": 1, "jänner": 1, "čvn": 6, "čvc": 7}

#: Words within a date that carry nothing, as in "13 de marzo de 2026".
FILLERS = {"at", "of", "de", "del", "um", "à", "às", "alle", "om", "kl", "klo", "r", "г", "р", "в"}
MORNING = r"a\.? ?m\.?|vorm\.?|fm|dop\.?|de\.|ap\.|öö|дп|오전|午前|上午"
AFTERNOON = r"p\.? ?m\.?|nachm\.?|em|odp\.?|du\.|ip\.|ös|пп|오후|午後|下午"

# These are matched against a column's name without its case, spaces and punctuation.
CREATED = (
    "(?:erstellt|angelegt|erzeugt|gemeldet|erfasst)(?:am)?|erstell(?:ungs)?(?:datum|zeit)"
    "|(?:cr[ée][ée]e?|signalé)(?:le)?|(?:datede)?cr[ée]ation"
    "|(?:cre|cri)a[dt][oa](?:el|em|il)?|(?:fecha|data)(?:de|di)?(?:creaci[óo]n|cria[çc][ãa]o|creazione)"
    "|(?:aan)?gemaakt(?:op)?|aanmaakdatum|skapa[dt]|oprettet|opprettet|luotu|creat|létrehozva"
    "|utworzon[oyea]|datautworzenia|vytvo[řr]en[oé]|oluşturuldu|oluşturulan|oluşturmatarihi"
    "|создан[оа]?|датасоздания|створено|만듦|만든날짜|생성됨"
    "|(?:생성|등록|발생|발견|접수|작성)(?:일|일자|일시|날짜)|(?:作成|登録|発生|起票|報告)(?:日時?|済み)"
    "|已?(?:创建|創建|建立)(?:时间|時間|日期|于|於)?"
)
#: Part of the name of a date that follows a bug's creation.
LATER = (
    "resol|clos|updat|modif|due|fix|merg|view|chang|complet|finish|deadline|cancel|archiv"
    "|assign|verif|^last|^release"
    "|aktualis|geändert|erledigt|gelöst|geschlossen|fällig|misà|miseà|résol|fermé|échéance"
    "|actuali[zs]|atualiz|resuel|cerrad|fechad|vencim|aggiorn|risol|chius|scadenz"
    "|bijgewerkt|gewijzigd|opgelost|gesloten|uppdater|opdater|oppdater|päivitet|frissít|güncel"
    "|aktualiz|rozwiąz|zamkni|vyřeš|обновл|измен|решен|решён|закры|оновл"
    "|해결|수정|완료|종료|변경|갱신|업데이트|기한|更新|解決|解决|完了|終了|期限|期日|关闭|關閉|修改|到期"
)
#: The whole name of a date on which work is planned to start or end.
PLANNED = (
    "(?:customfield)?(?:planned|target|actual|sprint|cycle)?"
    "(?:start|started|begin|end|ended)(?:date|at|on)?"
    "|(?:start|end|begin|anfangs)datum|beginn|(?:datede)?début|(?:fecha|data)(?:de|di)?in[ií][cz]io"
    "|datarozpoczęcia|датаначала|시작(?:일|날짜)|開始日期?|开始日期"
)
#: The words of which a name such as "Anzahl gefundener Fehler" is made, by their meaning.
WORDS = {
    "bug": "(?:failure|fault|defect|bug|error)s?|problems|fehlern?|ausf[aä]ll(?:e|en)?|defekte?"
    "|(?:défaut|défaillance|panne|anomalie|erreur|fall[oa]|defe[ci]to|falha|erro)s?|errore?s?"
    "|guast[oi]|difett[oi]|errori|fout(?:en)?|błęd(?:y|ów)|awari[ei]|chyby?|ошиб(?:ки|ок)"
    "|(?:отказ|дефект)(?:а|ы|ов|ами)?|고장|결함|오류|버그|장애|故障|障害|欠陥|不具合|バグ|フォールト"
    "|缺陷|失效|错误|錯誤",
    "sum": "cumulative|cumulated|accumulated|cum|total|sofar|todate|kumuliert(?:e[rn]?)?|kumulativ"
    "|cumulée?s?|acumulad[oa]s?|cumulativ[oi]|cumulatief|накопленн(?:ое|ые)|누적|累[積計计积]",
    "gap": "between|inter|successive|zwischen|abstand|entre|tra|tussen|między|между|간격|間隔|间隔",
    "time": "times?|zeit(?:punkt|en)?|temps|tiempo|tempo|tijd|czas|время|시간|時[間刻]|时[间刻]",
    "many": "number|num|count|anzahl|nombre|n[uú]mero|cantidad|quantidade|aantal|liczba|počet"
    "|количество|число|[개건]?수|[件個个次]?[数數]量?",
    "other": "of|the|de[rs]?|di|software|detected|found|observed|gefundene?[rn]?|détectée?s?"
    "|detectad[oa]s|발견|검출|発見|検出|発生|发现|软件|的",
}
#: The whole name of a column that tells one bug from another, and of one that describes it.
IDENTITY = (
    "(?:issue|ticket|bug|defect|failure|fault|workitem|node)?(?:i?id|key|no|nr|number)|ticket"
    "|(?:html)?url|(?:vorgangs)?schlüssel|cléde\\w+|clavede\\w+|chave\\w*|klucz\\w*|ключ\\w*"
    "|(?:이슈)?키|(?:課題)?キー|(?:问题|事务)?关键字"
)
TITLE = (
    "title|summary|subject|description|zusammenfassung|titel|thema|résumé|titre|sujet|resumen"
    "|resumo|t[ií]tulo|asunto|riepilogo|titolo|samenvatting|podsumowanie|тема|요약|제목|要約|題名"
    "|件名|概要|标题|主题"
)
ISSUE_TYPE = (
    "issuetype|workitemtype|tracker|vorgangstyp|typedeticket|typededemande|tipodeincidencia"
    "|tipodeitem|tipoticket|typzgłoszenia|типзадачи|이슈유형|課題タイプ|トラッカー|问题类型|事务类型"
)


def _bare(word: str) -> str:
    """A word without its case and accents."""
    letters = unicodedata.normalize("NFD", word.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


# A name may be cut to three letters or more. Where two then clash, the earlier language wins.
_MONTHS = {_bare(name): number for name, number in _CONTRACTIONS.items()} | {
    _bare(name)[:length]: number
    for names in reversed(_MONTH_NAMES)
    for number, name in reversed(list(enumerate(names.split(), 1)))
    for length in range(3, len(name) + 3)
}


def month_named(word: str) -> int | None:
    """The number of the month that a word names, in full or cut short."""
    return _MONTHS.get(_bare(word))
