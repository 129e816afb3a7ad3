select day, page, user.seconds from visits lateral view explode(pages) as page
