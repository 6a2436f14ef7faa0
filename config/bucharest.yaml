# A real city. Every input is downloaded, with no key.
cities: [Bucharest]
