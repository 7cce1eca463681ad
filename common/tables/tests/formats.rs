//! What we write reads back, and damaged files never panic.
//!
//! To fuzz for longer, raise `PROPTEST_CASES` and vary `PROPTEST_RNG_SEED`.

use modelpoint_tables::{DateOrder, DecimalMark, Frame, ReadOptions, Source, TableWriter, Xtbml, to_prophet, to_xlsx};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

const SAMPLES: [&str; 5] = [
    "id,amount,day\n\"A,1\",\"1,234.5\",2020-01-31\nB,5%,03/04/2020\nTotal,7,\n",
    "Title\n\nid;amount;day\r\nA;1.234,5;31.1.2020\r\nB;-2e3;43831\r\n",
    "NUMLINES,2\nVARIABLE_TYPES,T1,I,T3,N,Dmm/dd/yyyy\n!,SPCODE,ID,N,DAY\n*,1,\"A\",2.5,1/2/2020\n*,2,B,3,12/31/1999\n\x1a##END##\n",
    "A life table\n\n  Year   Age   qx\n  2019   0   0.006\n  2019   110+   1.0\n",
    "<XTbML><ContentClassification><ContentType>Mortality</ContentType></ContentClassification><Table><MetaData>\
     <AxisDef id=\"Age\"><AxisName>Age</AxisName></AxisDef></MetaData><Values><Axis><Y t=\"1\">0.5</Y></Axis></Values></Table></XTbML>",
];

fn seeded() -> ProptestConfig {
    let config = ProptestConfig { failure_persistence: None, ..ProptestConfig::default() };
    if config.rng_seed == RngSeed::Random { ProptestConfig { rng_seed: RngSeed::Fixed(1), ..config } } else { config }
}

fn open(name: &str, bytes: Vec<u8>) -> modelpoint_tables::Result<Source> {
    Source::from_bytes(name, bytes.into(), &ReadOptions::default())
}

fn written(mut writer: TableWriter<Vec<u8>>, frame: &Frame) -> Vec<u8> {
    writer.write(frame).unwrap();
    writer.finish().unwrap()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn each_format_gives_back_what_was_written(rows in prop::collection::vec(("[=+@0é][a-z0-9,;' ]{0,20}[0-9]", -1e15..1e15_f64), 1..20)) {
        let (ids, amounts): (Vec<String>, Vec<f64>) = rows.into_iter().unzip();
        let frame = Frame::default().with_texts("id", &ids).with("amount", amounts.clone());
        let plain = written(TableWriter::csv(Vec::new(), DecimalMark::Point), &frame);
        for (name, bytes) in [
            ("a.rpt", to_prophet(&frame, open("a.csv", plain.clone()).unwrap().origin()).unwrap()),
            ("point.csv", plain),
            ("comma.csv", written(TableWriter::csv(Vec::new(), DecimalMark::Comma), &frame)),
            ("a.parquet", written(TableWriter::parquet(Vec::new()), &frame)),
            ("a.xlsx", to_xlsx(&[("points", frame.clone())]).unwrap()),
        ] {
            let source = open(name, bytes).unwrap();
            let texts = source.read(|chunk| (0..chunk.rows()).map(|row| chunk.column(0).text(row)).collect()).unwrap();
            prop_assert_eq!((&texts, &source.read(|chunk| chunk.numbers(1)).unwrap()), (&ids, &amounts), "{}", name);
        }
    }

    #[test]
    fn a_damaged_file_is_read_or_refused_by_name(
        sample in select(&SAMPLES[..]),
        edits in prop::collection::vec((any::<Index>(), 0..4_usize, prop_oneof![any::<u8>(), select(&b"\"\n\r\t,;*!&<>/.%-09e "[..])], 0..4_usize), 1..8),
    ) {
        let mut bytes = sample.as_bytes().to_vec();
        for (place, removed, byte, added) in edits {
            let at = place.index(bytes.len());
            bytes.splice(at..(at + removed).min(bytes.len()), std::iter::repeat_n(byte, added * added));
        }
        if let Ok(document) = Xtbml::parse(&String::from_utf8_lossy(&bytes)) {
            prop_assert!(document.tables.iter().flat_map(|table| &table.cells).all(|cell| cell.1.is_none_or(f64::is_finite)));
        }
        let numbers = open("damaged", bytes).and_then(|source| {
            source.read(|chunk| {
                let cells = |&column: &usize| {
                    chunk.dates(column, Some(DateOrder::DayFirst));
                    chunk.numbers(column)
                };
                source.all_columns().iter().flat_map(cells).collect()
            })
        });
        match numbers {
            Ok(numbers) => prop_assert!(numbers.iter().all(|number| number.is_finite())),
            Err(error) => prop_assert!(error.to_string().contains("damaged"), "{}", error),
        }
    }
}
