package document

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	weekday    = regexp.MustCompile(`^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? `)
	yearFirst  = regexp.MustCompile(`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)`)
	yearLast   = regexp.MustCompile(`^(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4})`)
	dayFirst   = regexp.MustCompile(`^(\d\d?)(?:st|nd|rd|th|\.)?[- /](?:of )?([a-z]{3,})\.?,?[- /](\d{4})`)
	monthFirst = regexp.MustCompile(`^([a-z]{3,})\.?[- ](\d\d?)(?:st|nd|rd|th)?(?:, ?|[- ])(\d{4})`)
	clock      = regexp.MustCompile(`^(?:t|,? (?:at )?)(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:[.,](\d+))?)?)?(?: ?([ap])\.?m\.?)? ?(.*)$`)
	zoneOffset = regexp.MustCompile(`^(?:utc|gmt)?([-+])(\d\d?)(?::?(\d\d))?$`)
)

// zoneHours holds the names that RFC 1123 defines. Others, such as IST, mean different things in different places.
var zoneHours = map[string]int{
	"": 0, "z": 0, "ut": 0, "utc": 0, "gmt": 0,
	"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}

// ParseDate reads a date, with or without a time, as people type it. Without a zone it is in UTC.
// It refuses what could mean two days, such as 03/04/2024 or a year of two digits.
func ParseDate(text string) (time.Time, bool) {
	text = strings.ToLower(strings.Join(strings.Fields(text), " "))
	year, month, day, rest := cutDay(text[len(weekday.FindString(text)):])
	if date := time.Date(year, month, day, 0, 0, 0, 0, time.UTC); date.Month() != month || date.Day() != day {
		return time.Time{}, false
	}
	elapsed, zone, ok := parseClock(rest)
	if !ok {
		return time.Time{}, false
	}
	return time.Date(year, month, day, 0, 0, 0, 0, zone).Add(elapsed), true
}

// cutDay reads the day that starts a text. The month is zero if there is none.
func cutDay(text string) (year int, month time.Month, day int, rest string) {
	if m := yearFirst.FindStringSubmatch(text); m != nil {
		return digits(m[1]), time.Month(digits(m[2])), digits(m[3]), text[len(m[0]):]
	}
	if m := dayFirst.FindStringSubmatch(text); m != nil {
		return digits(m[3]), monthNamed(m[2]), digits(m[1]), text[len(m[0]):]
	}
	if m := monthFirst.FindStringSubmatch(text); m != nil {
		return digits(m[3]), monthNamed(m[1]), digits(m[2]), text[len(m[0]):]
	}
	if m := yearLast.FindStringSubmatch(text); m != nil {
		switch a, b := digits(m[1]), digits(m[3]); {
		case m[2] == "." || a > 12 || a == b:
			return digits(m[4]), time.Month(b), a, text[len(m[0]):]
		case b > 12:
			return digits(m[4]), time.Month(a), b, text[len(m[0]):]
		}
	}
	return 0, 0, 0, ""
}

func monthNamed(name string) time.Month {
	for month := time.January; month <= time.December; month++ {
		if strings.HasPrefix(strings.ToLower(month.String()), name) {
			return month
		}
	}
	return 0
}

// parseClock reads what follows the day, as the time since midnight.
func parseClock(text string) (time.Duration, *time.Location, bool) {
	m := clock.FindStringSubmatch(text)
	if m == nil {
		return 0, time.UTC, text == ""
	}
	hour, minute, second, half := digits(m[1]), digits(m[2]), digits(m[3]), m[5]
	if hour > 23 || minute > 59 || second > 59 || half == "" && m[2] == "" || half != "" && (hour < 1 || hour > 12) {
		return 0, nil, false
	}
	switch half {
	case "a":
		hour %= 12
	case "p":
		hour = hour%12 + 12
	}
	zone, ok := parseZone(m[6])
	return time.Duration(hour*3600+minute*60+second)*time.Second + time.Duration(digits((m[4] + "000000000")[:9])), zone, ok
}

func parseZone(text string) (*time.Location, bool) {
	hours, ok := zoneHours[text]
	seconds := hours * 3600
	if m := zoneOffset.FindStringSubmatch(text); m != nil {
		seconds, ok = digits(m[1]+"1")*(digits(m[2])*3600+digits(m[3])*60), digits(m[2]) < 24 && digits(m[3]) < 60
	}
	if seconds == 0 {
		return time.UTC, ok
	}
	return time.FixedZone("", seconds), ok
}

// digits reads a number that a pattern has matched, or zero for a part that was left out.
func digits(text string) int {
	number, _ := strconv.Atoi(text)
	return number
}
