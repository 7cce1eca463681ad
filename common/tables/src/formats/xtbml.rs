//! The Society of Actuaries' XTbML.

use crate::error::Outcome;
use crate::limits::DEEPEST_XML;
use quick_xml::events::Event;

/// The content of an XTbML file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Xtbml {
    /// What the rates are, such as `Insured Lives Mortality`.
    pub content_type: String,
    /// In the file's order.
    pub tables: Vec<XtbmlTable>,
}

/// One `Table`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct XtbmlTable {
    /// The names of the declared axes. The values may nest fewer.
    pub axes: Vec<String>,
    /// Each cell's position on the nested axes, and its value unless it is empty.
    pub cells: Vec<(Vec<i32>, Option<f64>)>,
}

/// The same content with its descriptions, which may be all that tells how to read it.
#[derive(Debug, Default)]
pub struct Described {
    /// The figures.
    pub content: Xtbml,
    /// The `TableName`.
    pub name: String,
    /// Of each table.
    pub descriptions: Vec<String>,
}

impl Xtbml {
    /// Whether a file's content is XML at all.
    pub fn is_xml(bytes: &[u8]) -> bool {
        bytes.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'<')
    }

    /// Reads a document. Entities are never expanded.
    pub fn parse(text: &str) -> Outcome<Self> {
        Described::from_xml(text).map(|described| described.content)
    }
}

impl Described {
    /// Reads XTbML.
    pub fn from_xml(text: &str) -> Outcome<Self> {
        let (mut title, mut descriptions) = (String::new(), Vec::new());
        let mut reader = quick_xml::Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        // Each open element, with its `t`.
        let (mut document, mut open, mut content) =
            (Xtbml::default(), Vec::<(String, Option<i32>)>::new(), String::new());
        loop {
            let (event, at) = (reader.read_event(), reader.buffer_position() as usize);
            let fault = |cause: &dyn std::fmt::Display| {
                format!("line {}: {cause}", super::records::line_at(text.as_bytes(), at.min(text.len())))
            };
            match event.map_err(|cause| fault(&cause))? {
                Event::Start(element) => {
                    let name = AsRef::<str>::as_ref(&element.local_name()).to_owned();
                    if open.len() == DEEPEST_XML || open.is_empty() && name != "XTbML" {
                        let deep = format!("elements are nested more than {DEEPEST_XML} deep");
                        return Err(fault(&if open.is_empty() { "this XML is not XTbML" } else { &deep }));
                    }
                    let t = element.try_get_attribute("t").map_err(|cause| fault(&cause))?;
                    let t =
                        t.map(|t| t.value.trim().parse().map_err(|_| fault(&"the attribute t is not a whole number")));
                    document.tables.extend((name == "Table").then(XtbmlTable::default));
                    descriptions.resize(document.tables.len(), String::new());
                    open.push((name, t.transpose()?));
                    content.clear();
                }
                Event::Text(text) => content.push_str(&text),
                Event::End(_) => {
                    let (value, position) = (content.trim(), open.iter().filter_map(|(_, t)| *t).collect());
                    match (open.pop().unwrap_or_default().0.as_str(), document.tables.last_mut()) {
                        ("ContentType", _) => value.clone_into(&mut document.content_type),
                        ("TableName", _) => value.clone_into(&mut title),
                        ("TableDescription", Some(_)) => {
                            descriptions.last_mut().into_iter().for_each(|own| *own = value.into())
                        }
                        ("AxisName", Some(table)) => table.axes.push(value.to_owned()),
                        ("ScalingFactor", _) if value.parse() != Ok(0.0) => {
                            return Err(fault(&"a ScalingFactor other than 0 is not supported"));
                        }
                        ("Y", Some(table)) => {
                            let number = || {
                                value
                                    .parse()
                                    .ok()
                                    .filter(|number: &f64| number.is_finite())
                                    .ok_or_else(|| fault(&format!("{value:.40?} is not a number")))
                            };
                            table.cells.push((position, (!value.is_empty()).then(number).transpose()?));
                        }
                        _ => {}
                    }
                }
                Event::Eof if open.is_empty() => return Ok(Self { content: document, name: title, descriptions }),
                Event::Eof => return Err(fault(&"the file ends too soon")),
                _ => {}
            }
        }
    }
}
