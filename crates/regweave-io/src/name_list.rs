//! The columns that the values of a flag name.
//!
//! A value is a list of names between commas, but a name may itself hold commas, so only a table's own names can
//! show where each ends. A name may follow the prefix of a file, and may stand between spaces or in double quotes.

use std::collections::HashSet;

/// What a name starts with if it is meant for X, for Y or for the covariates alone.
pub const PREFIXES: [&str; 3] = ["x:", "y:", "c:"];

/// In a longer list, a name is sought across this many commas at most. That keeps the search short.
const MOST_COMMAS: usize = 4;

/// Every name that the lists could hold, for a file with these `prefixes`. The plainest readings come first.
pub fn candidates(lists: &[String], prefixes: &[&str]) -> Vec<String> {
    let mut texts: Vec<String> = Vec::new();
    for list in lists {
        let pieces: Vec<&str> = list.split(',').collect();
        for length in 1..=MOST_COMMAS + 1 {
            texts.extend(pieces.windows(length).map(|run| run.join(",")));
        }
        texts.push(list.clone());
    }

    let mut seen = HashSet::new();
    let readings = texts.iter().flat_map(|text| readings(text, prefixes));
    readings
        .filter(|&name| seen.insert(name))
        .map(String::from)
        .collect()
}

/// The names in the lists, as these `columns` spell them. A piece that names no column stays, without its prefix.
///
/// Where a list can be read in several ways, it is read so that the fewest pieces are left over, and then so that
/// it holds the most names.
pub fn resolve(lists: &[String], columns: &[String]) -> Vec<String> {
    let columns: HashSet<&str> = columns.iter().map(String::as_str).collect();
    let lists = lists.iter();
    lists.flat_map(|list| resolve_one(list, &columns)).collect()
}

/// The best way to read a list from one of its pieces on.
#[derive(Clone, Default)]
struct Way {
    left_over: usize,
    /// The first name, and the piece that follows it.
    name: String,
    next: usize,
}

fn resolve_one(list: &str, columns: &HashSet<&str>) -> Vec<String> {
    let pieces: Vec<&str> = list.split(',').collect();
    let count = pieces.len();

    let mut ways = vec![Way::default(); count + 1];
    for start in (0..count).rev() {
        let mut best = Way {
            left_over: ways[start + 1].left_over + 1,
            name: without_prefix(pieces[start], &PREFIXES).into(),
            next: start + 1,
        };
        let whole = (start == 0).then_some(count);
        for end in (start + 1..=count).take(MOST_COMMAS + 1).chain(whole) {
            let text = pieces[start..end].join(",");
            let mut readings = readings(&text, &PREFIXES);
            if ways[end].left_over < best.left_over
                && let Some(name) = readings.find(|name| columns.contains(name))
            {
                best = Way {
                    left_over: ways[end].left_over,
                    name: name.into(),
                    next: end,
                };
            }
        }
        ways[start] = best;
    }

    let mut names = Vec::new();
    let mut at = 0;
    while at < count {
        names.push(ways[at].name.clone());
        at = ways[at].next;
    }
    names
}

/// The names for which a text could stand, the most literal first.
fn readings<'t>(text: &'t str, prefixes: &[&str]) -> impl Iterator<Item = &'t str> + use<'t> {
    let bare = without_prefix(text.trim(), prefixes).trim();
    let quoted = bare
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    [text, text.trim(), bare].into_iter().chain(quoted)
}

fn without_prefix<'t>(text: &'t str, prefixes: &[&str]) -> &'t str {
    let rest = prefixes.iter().find_map(|prefix| text.strip_prefix(prefix));
    rest.unwrap_or(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names_in(list: &str, columns: &[&str]) -> Vec<String> {
        let columns: Vec<String> = columns.iter().map(|&name| name.into()).collect();
        let names = resolve(&[list.into()], &columns);

        let candidates = candidates(&[list.into()], &PREFIXES);
        assert!(names.iter().all(|name| candidates.contains(name)));
        names
    }

    #[test]
    fn a_comma_parts_names_unless_a_column_has_it() {
        let columns = ["a", "b", "a,b", "mass, kg", "mass", "1,2,3,4,5,6,7"];
        assert_eq!(names_in("a,b", &columns), ["a", "b"]);
        assert_eq!(names_in("a,mass, kg,b", &columns), ["a", "mass, kg", "b"]);
        assert_eq!(names_in("1,2,3,4,5,6,7", &columns), ["1,2,3,4,5,6,7"]);
        assert_eq!(names_in("\"a,b\",a", &columns), ["a,b", "a"]);
    }

    #[test]
    fn prefixes_spaces_and_quotes_come_off_unless_a_column_has_them() {
        let columns = ["a", "x:b", "b", "\"c\""];
        assert_eq!(names_in("x:a, b", &columns), ["a", "b"]);
        assert_eq!(names_in("x:b,\"c\"", &columns), ["x:b", "\"c\""]);
    }

    #[test]
    fn a_piece_that_names_nothing_stays() {
        assert_eq!(names_in("a,y:z", &["a"]), ["a", "z"]);
    }
}
