//! Writes the least that makes an xlsx file.

use std::io::{Cursor, Write};

use zip::{ZipWriter, write::SimpleFileOptions};

const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
/// Style 1 is a date, and style 2 a number of nine digits.
const STYLES: &str = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="0000 00000"/></numFmts>
    <cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>"#;

/// Each sheet is a name and the XML of its rows.
pub fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |path: &str, xml: &str| {
        archive.start_file(path, SimpleFileOptions::default()).unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    };
    let relation =
        |id: &str, kind, path: &str| format!(r#"<Relationship Id="{id}" Type="{RELATION}/{kind}" Target="{path}"/>"#);
    let (mut list, mut relations) = (String::new(), relation("styles", "styles", "styles.xml"));
    for (number, (name, rows)) in (1..).zip(sheets) {
        let path = format!("worksheets/sheet{number}.xml");
        add(&format!("xl/{path}"), &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"));
        list += &format!(r#"<sheet name="{name}" sheetId="{number}" r:id="{name}"/>"#);
        relations += &relation(name, "worksheet", &path);
    }
    add(
        "_rels/.rels",
        &format!("<Relationships>{}</Relationships>", relation("book", "officeDocument", "xl/workbook.xml")),
    );
    add("xl/_rels/workbook.xml.rels", &format!("<Relationships>{relations}</Relationships>"));
    add("xl/workbook.xml", &format!(r#"<workbook xmlns:r="{RELATION}"><sheets>{list}</sheets></workbook>"#));
    add("xl/styles.xml", STYLES);
    archive.finish().unwrap().into_inner()
}

pub fn text_row(number: usize, texts: &[&str]) -> String {
    let cell = |(column, text)| format!(r#"<c r="{column}{number}" t="inlineStr"><is><t>{text}</t></is></c>"#);
    format!(r#"<row r="{number}">{}</row>"#, ('A'..).zip(texts).map(cell).collect::<String>())
}
